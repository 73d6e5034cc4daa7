using System.Text.Json;
using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;
using RobustNtc.Radio.Schemes;

namespace RobustNtc.Cli.View;

/// <summary>What the page may change of an emulated link.</summary>
/// <remarks>Of several receivers the page shows the first, so the SNR is that one's. The other controls are for all.</remarks>
/// <param name="note">Takes a line for the report, once.</param>
internal sealed class ViewControls(Traffic traffic, Model model, Broadcast air, Action<string> note)
{
    private const int LongestSide = 1024;
    private const int LongestName = 200;

    private readonly Lock _lock = new();

    // A trace is shifted by as much as the SNR differs from this.
    private readonly double _firstSnrDb = air.First.Settings.SnrDb;
    private double? _lastQuality;
    private double? _lastAirTimeMs;

    /// <summary>An HEVC baseline needs a program that may be missing, so it is offered only to a run that began with it.</summary>
    public string[] Schemes { get; } =
    [
        .. from pair in SchemeTable.ByName
        where
            pair.Value == traffic.Settings.Scheme
            || (
                SchemeTable.UsesModel(pair.Value)
                && SchemeTable.ModelProblem(pair.Value, model) is null
                && (!traffic.Settings.InterFrame || SchemeTable.CarriesVideo(pair.Value))
            )
        select pair.Key,
        .. traffic.Settings.UserCodec is null ? [] : (string[])[SchemeTable.Name(Scheme.Python)],
    ];

    /// <summary>Whether the page has changed anything.</summary>
    public bool WasUsed { get; private set; }

    /// <summary>Goes in place of every input.</summary>
    public Frame? Uploaded { get; set; }

    /// <summary>The controls as they stand. At most one of the quality and the air time is in force; the last value of each is kept.</summary>
    public object State =>
        new
        {
            Channel.SnrDb,
            Channel.SnrStepDb,
            Trace = Channel.SnrTrace is { } trace
                ? new { ShiftDb = TraceShiftDb, SnrDb = trace.SnrDbAt(air.First.Now.TotalSeconds) + TraceShiftDb }
                : null,
            Channel.DopplerHz,
            HasDoppler = DopplerProblem is null,
            Receivers = air.Radios.Count,
            HasPictures,
            FrameMs = 1000 / traffic.Settings.Fps,
            Quality = QualityOf(traffic.Settings),
            traffic.Settings.AirTimeMs,
            LastQuality = _lastQuality,
            LastAirTimeMs = _lastAirTimeMs,
            HasQuality = SchemeTable.HasQuality(traffic.Settings.Scheme),
            Scheme = SchemeTable.Name(traffic.Settings.Scheme),
            Schemes,
            Uploaded = Uploaded?.Name,
        };

    private ChannelSettings Channel => air.First.Settings;

    private double TraceShiftDb => Channel.SnrDb - _firstSnrDb;

    private bool HasPictures => traffic.Pictures is not null;

    /// <summary>Why a Doppler shift would not move this channel; null if it would.</summary>
    private string? DopplerProblem =>
        Channel switch
        {
            { Replay: not null } => $"{Channel.Name} brings its own fades, so it takes no Doppler shift",
            { Model: ChannelModel.Awgn, EchoDelayUs: null } => "awgn does not fade, so it takes no Doppler shift",
            _ => null,
        };

    /// <summary>Takes JSON with any of snr_db, doppler_hz, quality, air_time_ms and scheme. If one is wrong, none is taken.</summary>
    public void Change(Stream json)
    {
        lock (_lock)
        {
            var now = new Values(traffic.Settings, Channel);
            Values next = JsonFile.Read(json, (int)json.Length, "a set of controls", root =>
                root.EnumerateObject().Aggregate(now, Apply)
            );
            if (next.Sending != now.Sending)
            {
                RequirePictures();
            }

            if (next.Channel.DopplerHz != now.Channel.DopplerHz && DopplerProblem is { } problem)
            {
                throw new InvalidDataException(problem);
            }

            next.Sending.Validate();
            next.Channel.Validate(air.First.Air.SampleRateHz);
            _lastQuality = QualityOf(now.Sending) ?? _lastQuality;
            _lastAirTimeMs = now.Sending.AirTimeMs ?? _lastAirTimeMs;
            traffic.Settings = next.Sending;
            air.First.Settings = next.Channel;
            foreach (EmulatedRadio other in air.Radios.Skip(1))
            {
                other.Settings = other.Settings with { DopplerHz = next.Channel.DopplerHz };
            }

            NoteChange();
        }
    }

    /// <summary>Has this picture sent in place of the inputs, scaled down if it is large.</summary>
    public void Upload(string fileName, Stream file)
    {
        RequirePictures();
        Picture whole = PictureFile.Decode(file);
        Picture picture = PictureScale.Shrink(whole, LongestSide / (double)Math.Max(whole.Width, whole.Height), shortestSide: 1);

        // The name may become that of a received file.
        string stem = Path.GetFileNameWithoutExtension(
            string.Concat(fileName.Take(LongestName).Select(c => c is '/' or '\\' || char.IsControl(c) ? '_' : c))
        );
        Uploaded = model.SizeProblem(picture.Width, picture.Height) is { } problem
            ? throw new InvalidDataException(problem)
            : new Frame(stem.Length > 0 ? stem : "upload", picture);
        NoteChange();
    }

    private static ChannelSettings WithSnr(ChannelSettings channel, double snrDb) =>
        channel with
        {
            SnrDb = snrDb,
            ReceiversDb = channel.ReceiversDb is { } each ? [snrDb, .. each.Skip(1)] : null,
        };

    private void RequirePictures()
    {
        if (!HasPictures)
        {
            throw new InvalidDataException("this run sends no pictures, so only its channel can be changed");
        }
    }

    private double? QualityOf(SendSettings sending) =>
        SchemeTable.HasQuality(sending.Scheme) ? sending.QualityFor(model)?.Value : null;

    private Values Apply(Values now, JsonProperty control)
    {
        JsonElement value = control.Value;
        return control.Name switch
        {
            "snr_db" => now with { Channel = WithSnr(now.Channel, value.GetDouble()) },
            "doppler_hz" => now with { Channel = now.Channel with { DopplerHz = value.GetDouble() } },
            "quality" => now with { Sending = now.Sending with { Quality = value.GetDouble(), AirTimeMs = null, Cbr = null } },
            "air_time_ms" => now with
            {
                Sending = now.Sending with { Quality = null, AirTimeMs = value.GetDouble(), Cbr = null },
            },
            "scheme" when value.GetString() is { } name && Schemes.Contains(name) => now with
            {
                Sending = now.Sending with { Scheme = SchemeTable.ByName.GetValueOrDefault(name, Scheme.Python) },
            },
            "scheme" => throw new InvalidDataException($"the scheme must be one of {string.Join(", ", Schemes)}"),
            _ => throw new InvalidDataException("the controls are snr_db, doppler_hz, quality, air_time_ms and scheme"),
        };
    }

    private void NoteChange()
    {
        lock (_lock)
        {
            if (!WasUsed)
            {
                WasUsed = true;
                note("the run was changed from the live view, so the settings in its report do not repeat it");
            }
        }
    }

    private sealed record Values(SendSettings Sending, ChannelSettings Channel);
}
