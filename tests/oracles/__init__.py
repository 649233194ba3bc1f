"""Small wards and slow, obvious solvers for them, against which the fast ones are tested."""
