"""Traffic assignment as a cost approximation problem."""
