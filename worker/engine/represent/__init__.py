"""A series in fewer numbers: segment means (PAA), letters (SAX), and Haar or Fourier coefficients."""
