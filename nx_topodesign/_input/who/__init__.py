"""Who matters: the forms of Q, R and the leaders."""
