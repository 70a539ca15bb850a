/*
 * Oklab, CIELAB and CIEDE2000 against published values.
 *
 * Links: src/types/rgbavg/perceptual.c
 */
#include <stddef.h>

#include "check.h"

#include "types/rgbavg/perceptual.h"

/* The test data of Sharma, Wu and Dalal, Color Research and Application 30(1), 2005, table 1. */
static const struct
{
	Lab first;
	Lab second;
	double difference;
} pairs[] = {
	{{50.0000, 2.6772, -79.7751}, {50.0000, 0.0000, -82.7485}, 2.0425},
	{{50.0000, 3.1571, -77.2803}, {50.0000, 0.0000, -82.7485}, 2.8615},
	{{50.0000, 2.8361, -74.0200}, {50.0000, 0.0000, -82.7485}, 3.4412},
	{{50.0000, -1.3802, -84.2814}, {50.0000, 0.0000, -82.7485}, 1.0000},
	{{50.0000, -1.1848, -84.8006}, {50.0000, 0.0000, -82.7485}, 1.0000},
	{{50.0000, -0.9009, -85.5211}, {50.0000, 0.0000, -82.7485}, 1.0000},
	{{50.0000, 0.0000, 0.0000}, {50.0000, -1.0000, 2.0000}, 2.3669},
	{{50.0000, -1.0000, 2.0000}, {50.0000, 0.0000, 0.0000}, 2.3669},
	{{50.0000, 2.4900, -0.0010}, {50.0000, -2.4900, 0.0009}, 7.1792},
	{{50.0000, 2.4900, -0.0010}, {50.0000, -2.4900, 0.0010}, 7.1792},
	{{50.0000, 2.4900, -0.0010}, {50.0000, -2.4900, 0.0011}, 7.2195},
	{{50.0000, 2.4900, -0.0010}, {50.0000, -2.4900, 0.0012}, 7.2195},
	{{50.0000, -0.0010, 2.4900}, {50.0000, 0.0009, -2.4900}, 4.8045},
	{{50.0000, -0.0010, 2.4900}, {50.0000, 0.0010, -2.4900}, 4.8045},
	{{50.0000, -0.0010, 2.4900}, {50.0000, 0.0011, -2.4900}, 4.7461},
	{{50.0000, 2.5000, 0.0000}, {50.0000, 0.0000, -2.5000}, 4.3065},
	{{50.0000, 2.5000, 0.0000}, {73.0000, 25.0000, -18.0000}, 27.1492},
	{{50.0000, 2.5000, 0.0000}, {61.0000, -5.0000, 29.0000}, 22.8977},
	{{50.0000, 2.5000, 0.0000}, {56.0000, -27.0000, -3.0000}, 31.9030},
	{{50.0000, 2.5000, 0.0000}, {58.0000, 24.0000, 15.0000}, 19.4535},
	{{50.0000, 2.5000, 0.0000}, {50.0000, 3.1736, 0.5854}, 1.0000},
	{{50.0000, 2.5000, 0.0000}, {50.0000, 3.2972, 0.0000}, 1.0000},
	{{50.0000, 2.5000, 0.0000}, {50.0000, 1.8634, 0.5757}, 1.0000},
	{{50.0000, 2.5000, 0.0000}, {50.0000, 3.2592, 0.3350}, 1.0000},
	{{60.2574, -34.0099, 36.2677}, {60.4626, -34.1751, 39.4387}, 1.2644},
	{{63.0109, -31.0961, -5.8663}, {62.8187, -29.7946, -4.0864}, 1.2630},
	{{61.2901, 3.7196, -5.3901}, {61.4292, 2.2480, -4.9620}, 1.8731},
	{{35.0831, -44.1164, 3.7933}, {35.0232, -40.0716, 1.5901}, 1.8645},
	{{22.7233, 20.0904, -46.6940}, {23.0331, 14.9730, -42.5619}, 2.0373},
	{{36.4612, 47.8580, 18.3852}, {36.2715, 50.5065, 21.2231}, 1.4146},
	{{90.8027, -2.0831, 1.4410}, {91.1528, -1.6435, 0.0447}, 1.4441},
	{{90.9257, -0.5406, -0.9208}, {88.6381, -0.8985, -0.7239}, 1.5381},
	{{6.7747, -0.2908, -2.4247}, {5.8714, -0.0985, -2.2286}, 0.6377},
	{{2.0776, 0.0795, -1.1350}, {0.9033, -0.0636, -0.5514}, 0.9082},
};

static bool
is_near(Lab color, Lab expected, double tolerance)
{
	return fabs(color.lightness - expected.lightness) < tolerance &&
		   fabs(color.a - expected.a) < tolerance && fabs(color.b - expected.b) < tolerance;
}

static void
test_ciede2000(void)
{
	for (size_t i = 0; i < sizeof(pairs) / sizeof(pairs[0]); i++)
	{
		double difference = cielab_ciede2000(pairs[i].first, pairs[i].second);

		CHECK(fabs(difference - pairs[i].difference) < 0.00005);
		CHECK(cielab_ciede2000(pairs[i].second, pairs[i].first) == difference);
		CHECK(cielab_ciede2000(pairs[i].first, pairs[i].first) == 0);
	}
}

/* sRGB's primaries and middle grey, under D65. */
static void
test_cielab(void)
{
	CHECK(is_near(color_to_cielab(&(Rgbavg){{255, 0, 0}}), (Lab){53.2408, 80.0925, 67.2032}, 2e-4));
	CHECK(
		is_near(color_to_cielab(&(Rgbavg){{0, 255, 0}}), (Lab){87.7347, -86.1827, 83.1793}, 2e-4));
	CHECK(
		is_near(color_to_cielab(&(Rgbavg){{0, 0, 255}}), (Lab){32.2970, 79.1875, -107.8602}, 2e-4));
	CHECK(is_near(color_to_cielab(&(Rgbavg){{128, 128, 128}}), (Lab){53.5850, 0, 0}, 2e-4));
}

static Lab
from_polar(double lightness, double chroma, double degrees)
{
	return (Lab){lightness, chroma * cos(degrees * M_PI / 180), chroma * sin(degrees * M_PI / 180)};
}

/* sRGB's primaries, as CSS writes them in oklch(). */
static void
test_oklab(void)
{
	CHECK(is_near(color_to_oklab(&(Rgbavg){{255, 0, 0}}), from_polar(0.627955, 0.257683, 29.2339),
				  2e-6));
	CHECK(is_near(color_to_oklab(&(Rgbavg){{0, 255, 0}}), from_polar(0.866440, 0.294827, 142.4953),
				  2e-6));
	CHECK(is_near(color_to_oklab(&(Rgbavg){{0, 0, 255}}), from_polar(0.452014, 0.313214, 264.0520),
				  2e-6));
}

int
main(void)
{
	RUN(test_ciede2000);
	RUN(test_cielab);
	RUN(test_oklab);
	return check_done();
}
