"""The design problem: candidates, J and its derivatives, and the certificate."""
