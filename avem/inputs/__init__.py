"""What users type: text files, expressions and cases."""
