def saved(folder, content, name="links.csv", encoding="utf-8"):
    """A file with exactly these bytes or this text, its line endings included."""
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path
