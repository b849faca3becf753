"""What is assigned: the network, the demand, and how drivers behave."""
