using System.Runtime.InteropServices;
using RobustNtc.Cli.Options;
using RobustNtc.Cli.Output;
using RobustNtc.Link;
using RobustNtc.Link.Services.Bytes;
using RobustNtc.Link.Services.Symbols;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Payloads;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli;

/// <summary>A session's part that is the user's own symbols and bytes: their inputs, their outputs and their totals.</summary>
/// <remarks>It takes their events on the threads that post them, so that telemetry never waits for a picture to be written.</remarks>
internal sealed class PayloadRun
{
    // So many lost rows are named, and the rest only counted.
    private const int MaxNamedLosses = 10;

    private readonly PayloadSetup _setup;
    private readonly LinkEnds _ends;
    private readonly RunNotes _notes;
    private readonly UdpDatagrams? _port;
    private SymbolOutputs? _rowsOut;
    private DataOutput? _dataOut;

    // Each of these is written by one thread.
    private (long Count, double AirTimeMs) _rowsSent;
    private (long Received, long Lost) _rows;
    private BytesSent _bytesSent = new(Offered: 0, Sent: 0, AirTimeMs: 0);
    private (long Bursts, long Announced, long Received) _datagrams;

    /// <summary>Reads and checks the input files, and leaves nothing open.</summary>
    /// <param name="hasInputs">Whether any pictures were named.</param>
    /// <exception cref="InvalidDataException">A file is refused.</exception>
    public PayloadRun(PayloadSetup setup, LinkEnds ends, bool hasInputs, RunNotes notes)
    {
        if (setup.Symbols is not null && hasInputs)
        {
            throw new ArgumentException("give pictures or --symbols, not both");
        }

        _setup = setup;
        _ends = ends;
        _notes = notes;
        Rows = setup.Symbols is null ? null : new SymbolInput(setup.Symbols);
        _port = UdpAddress.Parse(setup.Data) is { } address ? new UdpDatagrams(address) : null;
        Datagrams = setup.Data is null ? null : (IDatagramSource?)_port?.Waiting ?? new FileDatagrams(setup.Data);
        ReplacesPictures = Rows is not null || (Datagrams is not null && !hasInputs && ends == LinkEnds.Transmitter);
    }

    public SymbolInput? Rows { get; }

    /// <summary>A result for each row of symbols, for a report in CSV.</summary>
    public ResultLog RowResults { get; } = new();

    public InputDigest RowsDigest { get; } = new();

    public IDatagramSource? Datagrams { get; }

    /// <summary>True if the run sends no pictures, not even the test card.</summary>
    public bool ReplacesPictures { get; }

    /// <summary>Whether they come from a pipe or a port, which may go on until the run is stopped.</summary>
    public bool IsLive => Rows?.IsPipe == true || HasPort;

    /// <summary>Whether datagrams come from a port, whose sender does not wait.</summary>
    public bool HasPort => _port is not null;

    /// <summary>The counts so far, for a line of status. Any thread may read them.</summary>
    public (string Name, long Count)[] Progress =>
        [
            ("rows sent", _rowsSent.Count),
            ("rows received", _rows.Received),
            ("datagrams sent", _bytesSent.Sent),
            ("datagrams received", _datagrams.Received),
        ];

    /// <summary>Whether any flag for them was given.</summary>
    public bool IsAsked => _setup.Sends || _setup.Saves;

    /// <summary>Whether a burst of either kind was heard.</summary>
    public bool WasHeard => _datagrams.Bursts + _rows.Received + _rows.Lost > 0;

    /// <summary>Rows after so many are left out.</summary>
    public int? MaxRows { get; set; }

    public bool IsFull => _rows.Received + _rows.Lost >= MaxRows;

    /// <summary>The totals of the rows. Null if there were none.</summary>
    public PayloadCount? Symbols
    {
        get
        {
            long known = _ends == LinkEnds.Receiver ? _rows.Received + _rows.Lost : _rowsSent.Count;
            return known == 0 && Rows is null ? null : Count(_ends, known, _rowsSent.Count, _rows.Received, _rowsSent.AirTimeMs);
        }
    }

    /// <summary>The totals of the datagrams that go with the pictures. Null if there were none.</summary>
    public PayloadCount? Data => CountDatagrams(_ends);

    /// <summary>The same for those that go the other way, which only an end that runs alone has.</summary>
    public PayloadCount? ReturnData =>
        _ends switch
        {
            LinkEnds.Transmitter => CountDatagrams(LinkEnds.Receiver),
            LinkEnds.Receiver => CountDatagrams(LinkEnds.Transmitter),
            _ => null,
        };

    /// <summary>Returns whether the event was one of theirs. Of several receivers, only the first counts.</summary>
    /// <exception cref="IOException">An output cannot be written.</exception>
    public bool Take(LinkEvent news)
    {
        switch (news)
        {
            case RowReceived or BytesReceived when news.Receiver > 0:
                return true;
            case RowSent(var sequence, var symbols, var airTimeMs):
                RowsDigest.Add(MemoryMarshal.AsBytes(symbols.Span));
                if (_ends == LinkEnds.Transmitter)
                {
                    RowResults.Add(ResultOf(sequence) with { AirTimeMs = airTimeMs });
                }

                _rowsSent = (_rowsSent.Count + 1, _rowsSent.AirTimeMs + airTimeMs);
                return true;
            case RowReceived row:
                Deliver(row);
                return true;
            case BytesSent totals:
                _bytesSent = totals;
                return true;
            case BytesReceived bytes:
                _datagrams = (
                    _datagrams.Bursts + 1,
                    _datagrams.Announced + bytes.Announced,
                    _datagrams.Received + bytes.Datagrams.Count
                );
                _dataOut?.Add(bytes);
                return true;
            default:
                return false;
        }
    }

    /// <summary>Runs the link with the port and the outputs open. After a failure too, the data that came is kept.</summary>
    /// <param name="isEndless">Whether the run may go on until it is stopped.</param>
    public void Run(Action link, bool isEndless, OutputGuard guard)
    {
        using UdpDatagrams? port = _port;
        if (port is not null)
        {
            port.Open();
            _notes.Note($"listening for data at {_setup.Data}");
        }

        using SymbolOutputs? rows = _rowsOut = guard.Output(_setup.SymbolsOut) is { } folder
            ? new(folder, isEndless, _notes.Note)
            : null;
        using DataOutput? data = _dataOut = guard.Output(_setup.DataOut) is { } target
            ? new(target, isEndless, _notes.Note)
            : null;
        try
        {
            link();
            rows?.Complete();
        }
        finally
        {
            data?.Complete();
            data?.Shortfalls.ForEach(_notes.Fail);
        }

        NoteOutcome();
    }

    /// <param name="known">All that are known to have been given to the sender.</param>
    /// <param name="left">Those that a sender in this process put on air.</param>
    private static PayloadCount Count(LinkEnds ends, long known, long left, long received, double airTimeMs) =>
        ends switch
        {
            LinkEnds.Receiver => new(Sent: null, received, known - received),
            LinkEnds.Transmitter => new(known, Received: null, known - left) { Dropped = known - left, AirTimeMs = airTimeMs },
            _ => new(known, received, known - received) { Dropped = known - left, AirTimeMs = airTimeMs },
        };

    /// <param name="ends">Those of the datagrams' own way that are here.</param>
    private PayloadCount? CountDatagrams(LinkEnds ends)
    {
        IDatagramSource? source = ends == LinkEnds.Receiver ? null : Datagrams;
        long known = source?.Count ?? (ends == LinkEnds.Transmitter ? 0 : _datagrams.Announced);
        return known == 0 && source is null
            ? null
            : Count(ends, known, _bytesSent.Sent, _datagrams.Received, _bytesSent.AirTimeMs);
    }

    private static PictureResult ResultOf(uint row) =>
        new()
        {
            Name = FormattableString.Invariant($"{row:D6}"),
            Sequence = row,
            Scheme = "symbols",
        };

    private void Deliver(RowReceived received)
    {
        if (IsFull)
        {
            return;
        }

        ReceivedRow row = received.Row;
        _rows = row.Reason is null ? (_rows.Received + 1, _rows.Lost) : (_rows.Received, _rows.Lost + 1);
        if (row.Reason is not null && _rows.Lost <= MaxNamedLosses)
        {
            _notes.Note($"row {row.Sequence} of the symbols was lost: {row.Reason}");
        }

        RowResults.Add(
            ResultOf(row.Sequence) with
            {
                Reason = row.Reason,
                SnrDb = row.SnrDb,
                AirTimeMs = row.AirTimeMs,
                LinkId = received.Sender.Link,
                RunId = received.Sender.Run,
            }
        );
        _rowsOut?.Add(received);
    }

    private void NoteOutcome()
    {
        if (_rows.Received > 0 && _rowsOut is null)
        {
            _notes.Note("symbols arrived, and were not saved: name a folder with --symbols-out");
        }

        if (_dataOut is null)
        {
            if (_datagrams.Received > 0)
            {
                _notes.Note("data arrived, and was not saved: name a file or a port with --data-out");
            }
        }
        else if (_dataOut.Shortfalls.Count == 0 && _datagrams.Received == 0)
        {
            Action<string> tell = Datagrams?.File is not null && _ends == LinkEnds.Both ? _notes.Fail : _notes.Note;
            tell($"no data arrived, so none was written to {_setup.DataOut}");
        }
        else if (
            _dataOut.Shortfalls.Count == 0
            && (_ends == LinkEnds.Transmitter ? ReturnData : Data) is { Lost: > 0 and var lost }
        )
        {
            _notes.Note($"{lost} of {lost + _datagrams.Received} datagrams were lost, and are left out of {_setup.DataOut}");
        }
    }
}
