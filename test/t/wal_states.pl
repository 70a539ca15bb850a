# The states between the WAL records of splits, merges, directory growth and VACUUM.
#
# A standby replays one record at a time and is queried in each state.  Then
# copies of the server crash in chosen states, recover, and go back to work.
use strict;
use warnings FATAL => 'all';

use List::Util qw(first shuffle);
use Test::More;

use Mmidx::Classes qw(classes);
use Mmidx::Harness;
use Mmidx::WalReplay;

my $visits_to_a_state = short_or_long(2, 1000);
my $queries_in_a_visit = short_or_long(3, 6);
my $further_crashes = short_or_long(0, 110);

# Which states arise depends on the rows.
my $same_rows = 'SELECT setseed(0.5);';

# A state is written "last record / next record".  A record of PostgreSQL's own
# methods goes by its type, and one of ours by the kinds of its pages: "+bucket"
# is a new one, and "-bucket" one that it frees.
my %signature_file = (
	'entry added but not counted' => qr{^bucket \+overflow / meta$},
	'split staged' => qr{^\+overflow / bucket \+bucket directory meta$},
	'split installed, old pages not freed' => qr{^bucket \+bucket directory meta / -overflow$},
	'merge installed, old pages not freed' => qr{^bucket -bucket meta / -overflow$});
my %gist = ('split without a downlink' => qr{^PAGE_SPLIT / PAGE_UPDATE$});
my %wanted_states = (
	quickfilter => {
		%signature_file,
		'key bit chosen' => qr{^meta / bucket \+bucket directory meta$},
		'merge staged' => qr{^\+overflow / bucket -bucket meta$},
	},
	quickfilter_substrings => {
		'row filed under some substrings' => qr{^bucket / bucket$},
		'key bits chosen' => qr{^meta / bucket \+bucket directory meta$},
		'merge installed, old pages not freed' => $signature_file{'merge installed, old pages not freed'},
	},
	hrgraph => {
		'ancestors half added, or half pruned' => qr{^private / private$},
		'node real, entry not added' => qr{^private / bucket$},
		'split installed, old pages not freed' => $signature_file{'split installed, old pages not freed'},
	},
	hash3d => {
		'overflowed, not split' => qr{^bucket \+overflow / },
		'halves staged' => qr{^directory / bucket \+bucket directory meta$},
		'split installed, old pages not freed' => $signature_file{'split installed, old pages not freed'},
		'chain narrowed' => qr{^bucket directory meta / },
		'between two merges' => qr{-bucket directory meta / .*-bucket directory meta$},
	},
	l2_hbi => {
		'model written, not published' => qr{^\+blob / meta$},
		'cell opened, row not added' => qr{^meta \+cell / cell \+private$},
		'inbox sealed' => qr{^meta cell / \+private$},
		'cells half staged' => qr{^\+private / \+cell$},
		'cells and directory staged' => qr{^\+directory / meta$},
		'cells published, old ones not freed' => qr{^meta / -(cell|private)$},
	},
	first_fit => {
		'new model half written' => qr{^\+blob / \+blob$},
		'new model written, not in use' => qr{^\+blob / meta cell$},
		'two models in use' => qr{^meta cell / \+private$},
		'recoded cells staged' => qr{^\+directory / meta$},
		'old model half freed' => qr{^-blob / -},
	},
	l2_tiered_hbi => {
		'model written, not published' => qr{^\+blob / meta$},
		'list grown, entry not added' => qr{^meta \+list / list},
	},
	signature_gist => \%gist,
	color_gist => \%gist,
	layout_gist => \%gist,
	l2_gist => \%gist,
	color_spgist => { 'leaf page split' => qr{^PICKSPLIT / } },
	layout_gin => { 'pending list moved, not deleted' => qr{ / DELETE_LISTPAGE$} },
	long_chain => {
		'compacted in part' => qr{overflow / bucket overflow -?overflow$},
	},
	quickfilter_outlooks => { 'split installed, old pages not freed' => $signature_file{'split installed, old pages not freed'} },
	varied_chain => {
		'page added after the head' => qr{^bucket \+overflow / },
		'compacted in part' => qr{overflow / bucket overflow -?overflow$},
	},
	second_directory_page => { 'directory page added, not used' => qr{^\+directory meta / } },
	doubling => {
		'new directory half written' => qr{^\+directory / \+directory$},
		'new directory installed, old one not freed' => qr{^meta / -directory$},
		'directory half freed' => qr{^-directory / -directory$},
	});

sub vacuum_sql
{
	my ($table, $condition) = @_;
	return "DELETE FROM $table WHERE $condition; VACUUM (INDEX_CLEANUP) $table;";
}

# An empty index grows in small transactions, loses most rows, and reuses their room.
sub life_cycle
{
	my ($class) = @_;
	my $table = $class->{name};
	my $steps = $wanted_states{$table} ? 80 : short_or_long(20, 80);
	my $insert = "CALL add_rows('$table', 1.0 / 80);";

	return {
		table => $table,
		class => $class,
		script => $insert x $steps . vacuum_sql($table, "id % 8 <> 0 AND v IS DISTINCT FROM common_$class->{type}()") . $insert x 4
	};
}

# Changes that only a large index meets.  "prepare" brings it to their brink.
my %special_scenarios = (
	quickfilter => [
		{   table => 'long_chain',
			prepare => 'INSERT INTO long_chain (v) SELECT common_bitsignature() FROM generate_series(1, 150);
				REINDEX TABLE long_chain;',
			script => vacuum_sql('long_chain', 'id % 4 = 0')
		},
		{   table => 'second_directory_page',
			prepare => q{
				INSERT INTO second_directory_page (v) SELECT operand_bitsignature() FROM generate_series(1, 190);
				ALTER INDEX second_directory_page_v SET (bucket_capacity = 1, fillfactor = 10);
				REINDEX TABLE second_directory_page;
				DO $$ BEGIN
					-- A page lists a little under 2,048 buckets.
					WHILE (mmidx_stats('second_directory_page_v')).buckets < 2030 LOOP
						INSERT INTO second_directory_page (v) SELECT common_bitsignature() FROM generate_series(1, 4);
					END LOOP;
				END $$;},
			script => 'INSERT INTO second_directory_page (v) VALUES (common_bitsignature());' x 16
		}
	],
	quickfilter_outlooks => [
		{   table => 'varied_chain',
			# These rows share their key and their weight, and differ in one bit, so every outlook says something.
			prepare => q{
				ALTER INDEX varied_chain_v SET (key_bits = suffix);
				CREATE FUNCTION one_bit() RETURNS bitsignature
					RETURN set_bit(0::bit(2048), floor(random() * 1900)::int, 1)::bitsignature;
				INSERT INTO varied_chain (v) SELECT one_bit() FROM generate_series(1, 600);
				REINDEX TABLE varied_chain;},
			script => 'INSERT INTO varied_chain (v) SELECT one_bit() FROM generate_series(1, 20);'
			  . vacuum_sql('varied_chain', 'id % 4 = 0')
			  . 'INSERT INTO varied_chain (v) SELECT one_bit() FROM generate_series(1, 20);'
		}
	],
	l2_hbi => [
		{   table => 'first_fit',
			# The insert that opens a cell beyond 2,048 slots fits the model.
			prepare => q{INSERT INTO first_fit (v) SELECT operand_hbivec() FROM generate_series(1, 2079);
				DELETE FROM first_fit WHERE id % 2 = 0 AND id > 200;},
			script => 'INSERT INTO first_fit (v) VALUES (operand_hbivec());' x 3
		}
	],
	hash3d => [
		{   table => 'doubling',
			# It takes many splits to part two colours that are almost equal.
			prepare => q{
				ALTER INDEX doubling_v SET (bucket_capacity = 1);
				CREATE FUNCTION twin(i int) RETURNS rgbavg RETURN rgbavg(i / 2 * 2 + i % 2 * 0.001, 10, 10);
				TRUNCATE doubling;
				DO $$ DECLARE n int := 0; BEGIN
					WHILE (mmidx_stats('doubling_v')).layout LIKE '%directory pages 1;%' LOOP
						INSERT INTO doubling (id, v) VALUES (n, twin(n));
						n := n + 1;
					END LOOP;
					TRUNCATE doubling;
					INSERT INTO doubling (id, v) SELECT i, twin(i) FROM generate_series(0, n - 2) i;
					PERFORM setval('doubling_id', n);
				END $$;},
			script => 'INSERT INTO doubling (v) SELECT twin(count(*)::int) FROM doubling;'
			  . vacuum_sql('doubling', 'id / 2 % 3 = 0')
		}
	]);

sub scenarios_of
{
	my ($class) = @_;
	return life_cycle($class), map { +{ %$_, class => $class } } @{ $special_scenarios{ $class->{name} } // [] };
}

# The kinds of a replayed record's pages.  %$kinds follows those of the whole index.
sub describe_record
{
	my ($standby, $index, $record, $kinds) = @_;
	my @blocks = @{ $record->{blocks} };
	my @kinds_now = split /\|/,
	  $standby->query_safe('SELECT ' . join ', ', map { "(page_trailer('$index', $_)).kind" } @blocks);
	my @words;

	for my $block (@blocks)
	{
		my ($before, $after) = ($kinds->{$block} || 'free', shift @kinds_now);

		push @words, $before eq $after ? $after : $after eq 'free' ? "-$before" : "+$after";
		$kinds->{$block} = $after;
	}
	return "@words";
}

# Checks the standby after a scenario's records, and gives each its "state".
sub step_through
{
	my ($replay, $standby, $scenario) = @_;
	my ($table, $own_method) = ($scenario->{table}, $scenario->{class}{own_method});
	my %kinds =
	  $own_method
	  ? split /[|\n]/, $standby->query_safe("SELECT block, kind FROM page_trailers('${table}_v')")
	  : ();
	my @records = @{ $scenario->{records} };
	my ($checked, $visited, $problem) = (0, 0, '');
	my %visits;

	for my $record (@records)
	{
		if ($own_method)
		{
			$replay->advance($record->{end});
			$record->{type} = describe_record($standby, "${table}_v", $record, \%kinds);
		}
		next if $problem || ++$visits{ $record->{type} }{ $record->{last} // 0 } > $visits_to_a_state;

		$replay->advance($record->{end}) unless $own_method;
		my ($count, $failed) = $standby->query("SELECT verify('$table', $queries_in_a_visit)");
		$problem = "after $record->{type} at $record->{end}: " . take_errors($standby) if $failed;
		$checked += $count || 0;
		$visited++;
	}
	$records[$_]{state} = "$records[$_]{type} / " . ($records[$_]{last} ? 'end' : $records[ $_ + 1 ]{type})
	  for 0 .. $#records;

	is($visited ? $problem : 'no records', '', "$table: a standby is right between records");
	tally('checked queries', $checked);
	tally('standby states', $visited);
	return;
}

sub crash_ok
{
	my ($replay, $table, $record, $name) = @_;
	return sql_ok($replay->crash_at($record->{end}), exercise_sql($table), "$table: crash with $name");
}

my @scenarios = map { scenarios_of($_) } classes();
my $primary = new_server('primary', @Mmidx::WalReplay::SETTINGS);

$primary->safe_psql('postgres',
	join '', map { "$same_rows CALL create_table('$_->{table}', '$_->{class}{name}');" . ($_->{prepare} // '') } @scenarios);
my $replay = Mmidx::WalReplay->new($primary);
$_->{records} = [ $replay->record($_->{table}, $same_rows . $_->{script}) ] for @scenarios;
$primary->stop;

my $standby = $replay->start_standby;
step_through($replay, $standby, $_) for @scenarios;
$replay->stop_standby;

my @other_states;
for my $scenario (@scenarios)
{
	my $table = $scenario->{table};
	my $wanted = $wanted_states{$table} // {};
	my %record_in_state = map { $_->{state} => $_ } @{ $scenario->{records} };

	for my $name (sort keys %$wanted)
	{
		my $state = first { $_ =~ $wanted->{$name} } sort keys %record_in_state;

		if (ok($state, "$table: reached $name"))
		{
			crash_ok($replay, $table, delete $record_in_state{$state}, $name);
		}
		else
		{
			diag join "\n", 'The states were:', sort keys %record_in_state;
		}
	}
	push @other_states, map { [ $table, $record_in_state{$_}, $_ ] } grep { !/ end$/ } sort keys %record_in_state;
}
@other_states = shuffle @other_states;
crash_ok($replay, @$_) for splice @other_states, 0, $further_crashes;

done_testing();
