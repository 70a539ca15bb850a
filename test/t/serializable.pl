# Write skew through each query of each class: two SERIALIZABLE transactions
# search for a value, and then both add it.  One of them must fail.  First they take
# turns, and then clients race, so that one searches while another is in the index.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;

# A predicate lock on the whole table would find the conflict without the index.
my $node = new_server('serializable', 'max_pred_locks_per_relation = 1000', 'max_pred_locks_per_transaction = 1000');
my @sessions = map { open_session($node) } 1 .. 2;

# Returns what the two transactions printed on their standard error.
sub skew
{
	my ($class, $query, $isolation) = @_;
	my $table = $class->{name};

	# A further row that only ties for the last place of a LIMIT would be no conflict.
	$sessions[0]->query_safe("DELETE FROM $table WHERE v = common_$class->{type}()");
	$_->query_safe(qq{
		BEGIN ISOLATION LEVEL $isolation;
		SELECT read_on(open_scan(query_text(s, q, 'common'), q.scan), NULL) IS NULL
		FROM subjects s, queries q WHERE s.tab = '$table' AND q.ctid = '$query';
		DO \$\$ BEGIN ASSERT NOT EXISTS (
			SELECT FROM pg_locks
			WHERE mode = 'SIReadLock' AND locktype = 'relation' AND relation = '$table'::regclass);
		END \$\$}) for @sessions;
	$_->query("INSERT INTO $table (v) VALUES (common_$class->{type}()); COMMIT") for @sessions;
	return join '', map { take_errors($_) } @sessions;
}

# For each type, a value for the number :n, and a condition that finds it alone.
my $signature = q{bitsignature_from_hex(repeat(md5(:n::text), 16))};
my $color = 'rgbavg(:n % 256, :n / 256 % 256, :n / 65536)';
my $vector = 'array_fill(:n::real, ARRAY[96])::hbivec';
my %numbered = (
	bitsignature => [ $signature, "v = $signature" ],
	rgbavg => [ $color, "color_within(v, $color, 0.5)" ],
	hbivec => [ $vector, "l2_within(v, $vector, 0.5)" ]);

# Four clients at a time try to add a value unless it is there.  Returns the
# number of values that were stored twice, and of attempts that were refused.
sub race
{
	my ($class) = @_;
	my $table = "$class->{name}_race";
	my ($value, $condition) = @{ $numbered{ $class->{type} } };
	my $script = PostgreSQL::Test::Utils::tempdir_short() . '/race.sql';

	$node->safe_psql('postgres', "CALL create_table('$table', '$class->{name}')");
	append_to_file($script, qq{
		SELECT nextval('${table}_tide') / 4 AS n \\gset
		INSERT INTO $table (writer, v) SELECT :n, $value WHERE NOT EXISTS (SELECT FROM $table WHERE $condition);});

	local $ENV{PGOPTIONS} = '-c default_transaction_isolation=serializable -c enable_seqscan=off';
	my ($report, $errors) = run_command(
		[   'pgbench', '--no-vacuum', "--file=$script", '--client=4', '--jobs=4',
			'--transactions=' . short_or_long(1000, 10_000), $node->connstr('postgres')
		]);
	die $errors if $errors;
	return ($node->safe_psql('postgres', "SELECT count(*) - count(DISTINCT writer) FROM $table"),
		$report =~ /number of failed transactions: (\d+)/);
}

create_tables($node, class_names());
for my $class (classes())
{
	my $table = $class->{name};

	# A search scan may read the table instead, and then tells nothing of the index.
	my @queries = split /\n/, $sessions[0]->query_safe(
		"CALL add_rows('$table', 1); VACUUM $table;
		SELECT ctid FROM queries WHERE class = '$table' AND scan <> 'search'");
	my @caught = grep { skew($class, $_, 'SERIALIZABLE') =~ /could not serialize access/ } @queries;

	is(scalar @caught, scalar @queries, "$table: every write skew is caught");
	is(skew($class, $queries[0], 'REPEATABLE READ'), '', "$table: REPEATABLE READ lets it through");
}

# PostgreSQL's GiST and SP-GiST can lose this race; see docs/reliability.md.
for my $class (grep { $_->{name} =~ /^(quickfilter|hrgraph|hash3d|l2_hbi)$/ } classes())
{
	my ($duplicates, $refused) = race($class);

	is($duplicates, 0, "$class->{name}: racing clients store no value twice");
	cmp_ok($refused, '>', 0, "$class->{name}: the clients did race");
}

$_->quit for @sessions;
$node->stop;
done_testing();
