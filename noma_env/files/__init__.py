"""Reading and writing users' files. `docs/file-formats.md` describes the formats."""
