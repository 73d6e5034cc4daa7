using RobustNtc.Cli.Options;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Ends.UserPayloads;
using RobustNtc.Radio;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Payloads;
using RobustNtc.Radio.Reports;

namespace RobustNtc.Cli;

/// <summary>A session's part that is the user's own symbols and bytes: their inputs, their outputs and their totals.</summary>
internal sealed class PayloadRun
{
    // So many lost rows are named, and the rest only counted.
    private const int MaxNamedLosses = 10;

    private readonly PayloadSetup _setup;
    private readonly LinkEnds _ends;
    private readonly Action<string> _note;
    private readonly SymbolInput? _symbols;
    private readonly UdpDatagrams? _port;
    private readonly UserSender _sender;
    private Action<ReceivedRow>? _saveRow;
    private Action<byte[]>? _saveDatagram;

    /// <summary>Reads and checks the input files, and leaves nothing open.</summary>
    /// <param name="hasInputs">Whether any pictures were named.</param>
    /// <exception cref="InvalidDataException">A file is refused.</exception>
    public PayloadRun(PayloadSetup setup, LinkEnds ends, bool hasInputs, Action<string> note)
    {
        if (setup.Symbols is not null && hasInputs)
        {
            throw new ArgumentException("give pictures or --symbols, not both");
        }

        _setup = setup;
        _ends = ends;
        _note = note;
        _symbols = setup.Symbols is null ? null : new SymbolInput(setup.Symbols);
        _port = UdpAddress.Parse(setup.Data) is { } address ? new UdpDatagrams(address) : null;
        _sender = new UserSender
        {
            Data = setup.Data is null ? null : new DataSender((IDatagramSource?)_port ?? new FileDatagrams(setup.Data)),
            DataAlone = setup is { Data: not null, Symbols: null } && !hasInputs && ends == LinkEnds.Transmitter,
        };
        Receiver = new UserReceiver(Deliver, datagram => _saveDatagram?.Invoke(datagram));
    }

    public UserReceiver Receiver { get; }

    /// <summary>True if the run sends no pictures, not even the test card.</summary>
    public bool ReplacesPictures => _symbols is not null || _sender.DataAlone;

    /// <summary>Whether they come from a pipe or a port, which may go on until the run is stopped.</summary>
    public bool IsLive => _symbols?.IsPipe == true || _port is not null;

    /// <summary>Whether any flag for them was given.</summary>
    public bool IsAsked => _setup.Sends || _setup.Saves;

    /// <summary>The totals of the rows. Null if there were none.</summary>
    public PayloadCount? Symbols
    {
        get
        {
            long known = _ends == LinkEnds.Receiver ? Receiver.RowsReceived + Receiver.RowsLost : _sender.Rows;
            return known == 0 && _symbols is null
                ? null
                : Count(known, _sender.Rows, Receiver.RowsReceived, _sender.RowsAirTimeMs);
        }
    }

    /// <summary>The totals of the datagrams. Null if there were none.</summary>
    public PayloadCount? Data
    {
        get
        {
            long known = _sender.Data?.Source.Count ?? Receiver.DatagramsAnnounced;
            return known == 0 && _sender.Data is null
                ? null
                : Count(known, _sender.Data?.Sent ?? 0, Receiver.DatagramsReceived, _sender.DataAirTimeMs);
        }
    }

    /// <param name="count">Cycles the rows until there are so many; null sends each once.</param>
    public void PlanRows(int? count) => _sender.Batches = _symbols is null ? null : stop => _symbols.Batches(count, stop);

    /// <summary>The medium, with these payloads passing through its ends.</summary>
    public Medium Attach(Medium medium)
    {
        if (_ends == LinkEnds.Both)
        {
            medium = medium with { RunId = medium.RunId ?? Transmitter.NewRunId() };
            Receiver.LocalSender = (medium.LinkId ?? 0, medium.RunId);
            _sender.BatchSent = rows =>
            {
                medium.WaitUntilHeard?.Invoke();
                Receiver.Expect(rows, medium.Linger ?? TimeSpan.Zero);
            };
        }

        return medium with
        {
            UserSender = _setup.Sends ? _sender : null,
            UserReceiver = Receiver,
        };
    }

    /// <summary>Runs the link with the port and the outputs open. After a failure too, the data that came is kept.</summary>
    /// <param name="isEndless">Whether the run may go on until it is stopped.</param>
    public void Run(Action link, bool isEndless)
    {
        using UdpDatagrams? port = _port;
        if (port is not null)
        {
            port.Open();
            _note($"listening for data at {_setup.Data}");
        }

        using SymbolOutput? rows = _setup.SymbolsOut is { } folder ? new(folder, isEndless, OutputGuard.Current!) : null;
        using DataOutput? data = _setup.DataOut is { } target ? new(target, isEndless) : null;
        _saveRow = rows is null ? null : rows.Add;
        _saveDatagram = data is null ? null : data.Add;
        try
        {
            link();
        }
        finally
        {
            if (Receiver.DatagramsReceived > 0)
            {
                data?.Complete();
            }
        }

        NoteOutcome();
    }

    /// <param name="known">All that are known to have been given to the sender.</param>
    /// <param name="left">Those that a sender in this process put on air.</param>
    private PayloadCount Count(long known, long left, long received, double airTimeMs) =>
        _ends switch
        {
            LinkEnds.Receiver => new(Sent: null, received, known - received),
            LinkEnds.Transmitter => new(known, Received: null, known - left) { Dropped = known - left, AirTimeMs = airTimeMs },
            _ => new(known, received, known - received) { Dropped = known - left, AirTimeMs = airTimeMs },
        };

    private void Deliver(ReceivedRow row)
    {
        if (row.Reason is not null && Receiver.RowsLost <= MaxNamedLosses)
        {
            _note($"row {row.Sequence} of the symbols was lost: {row.Reason}");
        }

        _saveRow?.Invoke(row);
    }

    private void NoteOutcome()
    {
        if (Receiver.RowsReceived > 0 && _setup.SymbolsOut is null)
        {
            _note("symbols arrived, and were not saved: name a folder with --symbols-out");
        }

        if (Receiver.DatagramsReceived > 0 && _setup.DataOut is null)
        {
            _note("data arrived, and was not saved: name a file or a port with --data-out");
        }

        if (_setup.DataOut is not null && Receiver.DatagramsReceived == 0)
        {
            _note($"no data arrived, so none was written to {_setup.DataOut}");
        }
        else if (_setup.DataOut is not null && Data is { Lost: > 0 and var lost })
        {
            _note($"{_setup.DataOut} lacks {lost} of {lost + Receiver.DatagramsReceived} datagrams");
        }
    }
}
