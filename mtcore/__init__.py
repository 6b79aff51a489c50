"""The microtubule model of Hinow, Rezania and Tuszyński (2009)."""
