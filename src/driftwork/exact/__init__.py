"""Rational linear algebra, certified linear programs and polyhedral cones."""
