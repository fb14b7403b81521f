"""This package has algorithms for directed graphs under edge deletions, from chapter 4 of
Krinninger's dissertation."""
