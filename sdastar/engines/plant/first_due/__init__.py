"""A bound for several machines on the true distributions, from the orders that are due first.

`prover` chooses growing subsets of the orders, and `proof` bounds one. Each machine has a book of
the subset's orders that it can make (`books`). Passes of the search for one machine list the sets
that it could take, at their least costs (`listing`), and the cheapest partition is the bound.
"""
