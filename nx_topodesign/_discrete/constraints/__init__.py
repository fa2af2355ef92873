"""The rules about which sets of links may be built."""
