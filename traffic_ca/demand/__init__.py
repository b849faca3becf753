"""The trips to assign: matrices, zones, user classes and elastic demand."""
