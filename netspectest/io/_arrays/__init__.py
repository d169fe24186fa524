"""The named arrays in NumPy, MATLAB and R files."""
