"""What a scheme is worth.

`pair_costs` finds each OD pair's trips and cost in what a run has kept, `benefit` applies the rule of a half
to two runs, and `breakdown` divides a run's totals by road class and user class.
"""
