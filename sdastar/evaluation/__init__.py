"""A plan goes in, and its score comes out. Every number that a caller sees comes from here."""
