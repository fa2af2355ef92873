"""The networkx backend "topodesign". networkx imports this at its own import: keep it empty."""
