# Cursors on every operator class stay open while their indexes split, merge and are vacuumed.
# Each must go on to return the rows of its snapshot, once each and in order.
use strict;
use warnings FATAL => 'all';

use Test::More;

use Mmidx::Classes qw(classes class_names);
use Mmidx::Harness;
use Mmidx::OpenScans;

my $node = new_server('cursors');
my ($reader, $writer) = map { open_session($node) } 1 .. 2;

create_tables($node, class_names());
open_scans_ok($_, $reader, $writer, sub { }) for classes();

$_->quit for $reader, $writer;
$node->stop;
done_testing();
