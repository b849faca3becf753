"""Network design: the capacities and tolls that minimise vehicle time plus investment, at equilibrium.

`api` leads from a scenario file to the result. `choices` turns its tables into `variables`, and `objective`
evaluates a design. `descent` improves one design, and `search` does that from several starts.
`system_optimum` is the yardstick for tolls, and `record` makes design.csv and the summary's part.
"""
