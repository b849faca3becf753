"""Reading and writing files. Each format has a folder, and a line in the table in `formats.py`."""
