"""Opening a user's files, and replacing ours safely."""
