"""Network design: the capacities and tolls that minimise vehicle time plus investment, at equilibrium.

`variables` says what may change, and `objective` what a design is worth. `descent` improves one design, and
`search` does that from several starts. `record` makes design.csv and the summary's part, and
`api` leads from a scenario file to the result.
"""
