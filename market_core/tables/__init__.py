"""The edge of the library: DataFrames in, checked arrays out, and back."""
