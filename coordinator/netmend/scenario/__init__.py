"""This package produces the changes of a run: from typed commands, scenario files, random churn and
recorded traces."""
