"""This package has algorithms for weighted undirected graphs. They are built on the approximate
balls in chapter 3 of Krinninger's dissertation."""
