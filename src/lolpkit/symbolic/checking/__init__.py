"""From a claim to a verdict. Read it in this order.

working               the statements in a text
vocabulary            the names that they may use; `definitions` has those that a working adds
meanings              what each name stands for, and the conditions that it brings
scope, cases          the values that a statement is about, cut into cases with one formula each
calculus              limits and integrals in one such case
balance               what holds in every model, where the formulas are too large
judge                 a proof in every case, or a point at which the statement fails
claims                the verdict in words
"""
