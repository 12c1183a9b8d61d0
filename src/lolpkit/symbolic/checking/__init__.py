"""From a claim to a verdict. Read it in this order.

working, vocabulary   the statements in a text, and the names that they may use
meanings              what each name stands for, and the conditions that it brings
scope, cases, limits  the values that a statement is about, cut into cases with one formula each
judge                 a proof in every case, or a point at which the statement fails
claims                the verdict in words
"""
