"""`fninv gapped`: its flags, the file that it searches, and its output."""
