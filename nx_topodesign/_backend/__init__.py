"""This package is the networkx backend "topodesign".

networkx imports it whenever networkx itself is imported, so this file must stay empty.
"""
