"""Decision diagrams: exact probabilities, cut sets and prime implicants of Boolean circuits."""
