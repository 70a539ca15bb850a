COMMENT ON FUNCTION colorhist(bytea, int) IS 'colour histograms of a picture file';
COMMENT ON FUNCTION color_share(colorhist, rgbavg, float8) IS
	'fraction of the pixels in the bins that are near a colour';
