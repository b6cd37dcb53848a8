"""From bytes to text and records: encodings, archives and XML."""
