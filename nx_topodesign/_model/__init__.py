"""This package defines the design problem: the graph, the candidates and the objective J.

It also defines the certificate of a solution, and the interface of the engines that do the linear
algebra. `problem` states the problem and `engine` defines K, so those are the modules to read
first.
"""
