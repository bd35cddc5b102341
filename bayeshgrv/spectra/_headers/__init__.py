"""What a FITS header or the user says of a spectrum, and what the readers share to find it."""
