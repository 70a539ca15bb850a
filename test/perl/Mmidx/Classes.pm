# Every operator class of mmidx, described once for the TAP tests.
#
# A class gets a table of its name, whose column "v" has the index NAME_v and
# no other.  harness.sql works from these descriptions.
package Mmidx::Classes;

use strict;
use warnings FATAL => 'all';

use Exporter 'import';
use PostgreSQL::Test::Utils qw(run_command);

our @EXPORT_OK = qw(classes class_named class_names install_sql);

my ($share_folder) = run_command([ 'pg_config', '--sharedir' ]);
my $has_pgvector = -e "$share_folder/extension/vector.control";

# For each type, expressions for a random value, for one that many rows share,
# for a rare special case and, if it is unlike the rows, for a query's operand.
# Values are wide so that a few hundred fill many pages.
my %types = (
	bitsignature => {
		column => 'bitsignature(2048)',
		random => q{bitsignature_from_hex(repeat(left(md5(random()::text), 4), 128))},
		common => q{bitsignature_from_hex(repeat('5a3c', 128))},
		rare => q{bitsignature_from_hex(repeat(CASE WHEN random() < 0.5 THEN '0' ELSE 'f' END, 512))},
	},
	rgbavg => {
		column => 'rgbavg',
		random => 'rgbavg(random() * 255, random() * 255, random() * 255)',
		common => 'rgbavg(100, 150, 200)',
		rare => 'rgbavg(100 + random() / 8, 150, 200)',
	},
	colorhist => {
		column => 'colorhist',
		random => q{colorhist_from_pixels(
			decode(repeat(left(md5(random()::text), 6), 11) || left(md5(random()::text), 30), 'hex'),
			4, 4, 2)},
		common => q{colorhist_from_pixels(decode(repeat('6496c8', 16), 'hex'), 4, 4, 2)},
		rare => q{colorhist_from_pixels(decode(left(md5(random()::text), 6), 'hex'), 1, 1, 1)},
	},
	string2d => {
		column => 'string2d',
		random => random_layout(6),
		common => q{'(a < b, a = b)'::string2d},
		rare => random_layout(25),
		operand => random_layout(2),
	},
	hbivec => {
		column => 'hbivec(96)',
		random => q{(
			SELECT array_agg(x * sin(i) + y * cos(2 * i) + random() / 4)::hbivec
			FROM (SELECT random() - 0.5, random() - 0.5) plane(x, y), generate_series(1, 96) i)},
		common => 'array_fill(0.25::real, ARRAY[96])::hbivec',
		rare => 'array_fill(CASE WHEN random() < 0.5 THEN 0 ELSE 1e16 END::real, ARRAY[96])::hbivec',
	});

# pgvector's types take the values of ours.  A cast to plain "bit" would keep only one bit.
if ($has_pgvector)
{
	$types{vector} = converted('hbivec', 'vector(96)');
	$types{varbit} = converted('bitsignature', 'bit(2048)', 'varbit');
	$types{halfvec} = converted('hbivec', 'halfvec(96)', 'real[]::halfvec');

	# No half-precision value is too large to be coded.
	$types{halfvec}{rare} =~ s/1e16/65504/;
}

sub converted
{
	my ($source, $column, $cast) = @_;
	return { column => $column, map { $_ => "$types{$source}{$_}::" . ($cast // $column) } qw(random common rare) };
}

sub random_layout
{
	my ($objects) = @_;
	return qq{(
		SELECT string2d_agg(chr(97 + floor(8 * random() ^ 2)::int), floor(random() * 4), floor(random() * 4))
		FROM generate_series(1, $objects))};
}

# In queries, $1 and $2 stand for operands, and $many for an array of them.  Each
# class has a condition or an order that reaches every row.
my @containment = ('v @> ($1 & $2)', 'v <@ ($1 | $2)', 'v && ($1 & $2)', 'v = $1', 'v @> ($1 # $1)');

# Radii this small are searched by stages.
my @near_copies = map { "hamming_within(v, \$1, $_)" } 1, 3;
my %signature = (
	type => 'bitsignature',
	conditions => [ @containment, 'hamming_within(v, $1, 768)', 'jaccard_within(v, $1, 0.5)' ],
	orders => [ '<~>', '<%>' ]);
my %color = (type => 'rgbavg', conditions => [ 'color_within(v, $1, 110)', 'v = $1' ], orders => ['<->']);
my %histogram = (type => 'colorhist', conditions => ['hist_within(v, $1, 0.95)'], orders => ['<->']);
my %layout = (
	type => 'string2d',
	conditions => [ 'v @>~ $1', 'v @> $1', 'v @>= $1', 'v = $1', q{v @> '(,)'} ]);
my %l2 = (type => 'hbivec', conditions => ['l2_within(v, $1, 3)'], orders => ['<->']);
my %l1 = (type => 'hbivec', conditions => ['l1_within(v, $1, 25)'], orders => ['<+>']);
my %cosine = (type => 'hbivec', conditions => ['cosine_within(v, $1, 0.6)'], orders => ['<=>']);
my %product = (type => 'hbivec', conditions => ['negative_inner_product_within(v, $1, -2)'], orders => ['<#>']);
my $tiny_hash = 'bucket_capacity = 4, red_depth = 1, green_depth = 0, blue_depth = 0';

# "rows" is a number of rows that takes the index through several splits.
my @classes = map { describe(@$_) } (
	[ quickfilter => 'quickfilter', 'bitsignature_ops', %signature, with => 'bucket_capacity = 4' ],
	[   quickfilter_suffix => 'quickfilter', 'bitsignature_ops', %signature,
		with => 'bucket_capacity = 3, key_bits = suffix, weight_classes = 4'
	],

	# Only a page of 16 entries or more has a summary and an outlook.
	[   quickfilter_outlooks => 'quickfilter', 'bitsignature_ops', %signature,
		with => 'bucket_capacity = 16, weight_classes = 2', rows => 240
	],
	[   quickfilter_substrings => 'quickfilter', 'bitsignature_ops', %signature,
		conditions => [ @near_copies, @containment[ 0, 3, 4 ] ],
		with => 'bucket_capacity = 4, substrings = 3', rows => 50
	],
	[   hrgraph => 'hrgraph', 'bitsignature_ops',
		type => 'bitsignature', conditions => \@containment, with => 'graph_bits = 12', rows => 160
	],
	[ signature_gist => 'gist', 'bitsignature_ops', %signature, rows => 160 ],
	[ hash3d => 'hash3d', 'rgbavg_ops', %color, with => $tiny_hash ],
	[ color_gist => 'gist', 'rgbavg_ops', %color, rows => 400 ],
	[ color_spgist => 'spgist', 'rgbavg_ops', %color, rows => 400 ],
	[ histogram_hash3d => 'hash3d', 'colorhist_ops', %histogram, with => $tiny_hash ],
	[ level1_hash3d => 'hash3d', 'colorhist_level1_ops', %histogram, with => $tiny_hash ],
	[ histogram_hbi => 'hbi', 'colorhist_ops', %histogram ],
	[ level1_hbi => 'hbi', 'colorhist_level1_ops', %histogram ],
	[ layout_gin => 'gin', 'string2d_ops', %layout, with => 'gin_pending_list_limit = 64', rows => 160 ],
	[ layout_gist => 'gist', 'string2d_ops', %layout, rows => 160 ],
	[ l2_hbi => 'hbi', 'hbivec_l2_ops', %l2, rows => 400 ],
	[ l2_tiered_hbi => 'hbi', 'hbivec_l2_ops', %l2, with => 'filter = tiered', rows => 160 ],
	[ l2_bitmap_hbi => 'hbi', 'hbivec_l2_ops', %l2, with => 'filter = bitmap' ],
	[ l1_va_hbi => 'hbi', 'hbivec_l1_ops', %l1, with => 'filter = va' ],
	[ cosine_hbi => 'hbi', 'hbivec_cosine_ops', %cosine ],
	[ product_hbi => 'hbi', 'hbivec_ip_ops', %product ],
	[ l2_gist => 'gist', 'hbivec_l2_ops', %l2 ],
	[ l1_gist => 'gist', 'hbivec_l1_ops', %l1 ]);

# The classes of mmidx_vector.  Most differ from those above only in their operators, and wait for make soak.
sub companion
{
	my ($name, $method, $type, $operator, $radius, %details) = @_;
	return describe("pgvector_$name", $method, "${name}_ops",
		type => $type, conditions => ["v $operator \$1 <= $radius"], orders => [$operator], %details);
}

push @classes, map { companion(@$_) } (
	[ vector_l2 => 'hbi', 'vector', '<->', 3, rows => 400, soak_only => 1 ],
	[ vector_l1 => 'hbi', 'vector', '<+>', 25, soak_only => 1 ],
	[ vector_cosine => 'hbi', 'vector', '<=>', 0.6, soak_only => 1 ],
	[ vector_ip => 'hbi', 'vector', '<#>', -2, soak_only => 1 ],
	[ halfvec_l2 => 'hbi', 'halfvec', '<->', 3, rows => 400, soak_only => 1 ],
	[ halfvec_l1 => 'hbi', 'halfvec', '<+>', 25, soak_only => 1 ],
	[ halfvec_cosine => 'hbi', 'halfvec', '<=>', 0.6 ],
	[ halfvec_ip => 'hbi', 'halfvec', '<#>', -2, soak_only => 1 ],
	[ bit_hamming => 'quickfilter', 'varbit', '<~>', 3, with => 'bucket_capacity = 4, substrings = 3', rows => 50, soak_only => 1 ],
	[ bit_jaccard => 'quickfilter', 'varbit', '<%>', 0.5, with => 'bucket_capacity = 3, weight_classes = 4' ])
  if $has_pgvector;

sub describe
{
	my ($name, $method, $opclass, %details) = @_;
	return {
		name => $name,
		method => $method,
		opclass => $opclass,
		own_method => scalar($method !~ /^(gist|spgist|gin)$/),
		has_buckets => scalar($method =~ /^(quickfilter|hrgraph|hash3d)$/),
		joins => scalar($method eq 'hbi' && $opclass !~ /_l1_/),
		rows => 80,
		conditions => [],
		orders => [],
		%details,
		using => "USING $method (v $opclass)" . ($details{with} ? " WITH ($details{with})" : ''),
	};
}

# The classes of this run, which are those that match the pattern in MMIDX_CLASSES if it is set.
sub classes
{
	return grep { $_->{name} =~ /$ENV{MMIDX_CLASSES}/ } @classes if $ENV{MMIDX_CLASSES};
	return grep { $ENV{MMIDX_SOAK} || !$_->{soak_only} } @classes;
}

sub class_names
{
	return map { $_->{name} } classes();
}

sub class_named
{
	my ($name) = @_;
	my ($class) = grep { $_->{name} eq $name } @classes;
	return $class // die "no class is named $name";
}

sub value_functions
{
	my ($name) = @_;
	my $type = $types{$name};
	my $operand = $type->{operand} // $type->{random};
	return qq{
		CREATE FUNCTION common_$name() RETURNS $name RETURN $type->{common};
		CREATE FUNCTION new_$name() RETURNS $name LANGUAGE plpgsql AS \$\$ BEGIN
			IF random() < 0.04 THEN RETURN NULL; END IF;
			IF random() < 0.04 THEN RETURN $type->{rare}; END IF;
			IF random() < 0.12 THEN RETURN common_$name(); END IF;
			RETURN $type->{random};
		END \$\$;
		CREATE FUNCTION operand_$name() RETURNS $name LANGUAGE plpgsql AS \$\$ BEGIN
			IF random() < 0.25 THEN RETURN common_$name(); END IF;
			RETURN $operand;
		END \$\$;};
}

sub join_queries
{
	my ($class) = @_;
	my $distance = "v $class->{orders}[0] q";
	my @pairs = map { 'unnest($many) q LEFT JOIN $table ON ' . s/\$1/q/r } @{ $class->{conditions} };

	return map { [ '0::float8', $_, 'batch' ] } @pairs,
	  "unnest(\$many) q, LATERAL (SELECT id FROM \$table ORDER BY $distance, id LIMIT 3) near";
}

# Each query as its distance, the clauses after FROM, and the kind of scan.
sub queries
{
	my ($class) = @_;
	my @conditions = @{ $class->{conditions} };
	my @queries;

	for my $scan ($class->{method} eq 'gin' ? () : 'index', 'bitmap')
	{
		push @queries, map { [ '0::float8', "\$table WHERE $_", $scan ] } @conditions;
	}
	for my $operator (@{ $class->{orders} })
	{
		push @queries, map { [ "v $operator \$1", "\$table $_", 'index' ] } 'ORDER BY 2', 'ORDER BY 2 LIMIT 10',
		  @conditions ? "WHERE $conditions[0] ORDER BY 2" : ();
		push @queries, [ "1 - (v $operator \$1)", '$table WHERE id % 3 = 0 ORDER BY 2 DESC, id LIMIT 5', 'search' ]
		  if $class->{own_method};
	}
	return @queries, $class->{joins} ? join_queries($class) : ();
}

sub row_sql
{
	my ($table, @fields) = @_;
	return "INSERT INTO $table VALUES (" . join(', ', map { "\$field\$$_\$field\$" } @fields) . ');';
}

sub class_sql
{
	my ($class) = @_;
	return row_sql('classes', @$class{qw(name method opclass type)}, $types{ $class->{type} }{column},
		@$class{qw(using rows)}, $class->{own_method} ? 'true' : 'false'),
	  map { row_sql('queries', $class->{name}, @$_) } queries($class);
}

# The descriptions as SQL, to follow harness.sql.
sub install_sql
{
	return join "\n", $has_pgvector ? 'CREATE EXTENSION vector; CREATE EXTENSION mmidx_vector;' : (),
	  (map { value_functions($_) } sort keys %types), map { class_sql($_) } @classes;
}

1;
