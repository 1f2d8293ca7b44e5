"""Wire protocols: bytes in, samples out, with no port inside."""
