"""Exact algebra under a budget: ratios of polynomials, domains, roots, signs and calculus."""
