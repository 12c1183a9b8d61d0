"""The solver in ball arithmetic, whose public functions `lolpkit.precise` exports.

A *ball* is a number of any precision together with a rigorous bound on its error. Every operation
returns a ball that contains the true result, and the precision is raised until the last ball is
narrow enough. docs/methods/proofs.md says how each quantity is proved.

References
----------
Johansson (2017), "Arb: efficient arbitrary-precision midpoint-radius interval arithmetic", IEEE
Transactions on Computers 66(8).
"""
