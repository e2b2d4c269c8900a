"""`fninv gapped`: its flags, the files that it searches, and its output."""
