"""All reading and writing: Tatra's own stores, other people's files, and export."""
