"""Mark a student's answer to a question about a model. The modules are best read in this order.

- `words` lists the English that the reader knows, and `prose` uses it to find the formulas in text.
- `values` evaluates formulas at one point, and `task` holds what is asked, with its true value.
- `chains` parses the formulas, and `audit` finds the steps that are false.
- `grading` decides the mark, and `slips` names a usual mistake that explains a wrong value.
- `question` holds the public classes.

One rule outranks the others: where a mark could be unjust, the status is "unclear".
"""
