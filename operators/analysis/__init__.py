"""What follows from an operator's terms: degrees, spectra, weights and identities."""
