using System.Text.Json;
using RobustNtc.Codec;
using RobustNtc.Link.Schemes;
using RobustNtc.Link.Services.Pictures;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Cli.View;

/// <summary>What the page may change of an emulated link.</summary>
/// <param name="note">Takes a line for the report, once.</param>
internal sealed class ViewControls(Traffic traffic, Model model, EmulatedRadio radio, Action<string> note)
{
    private const int LongestSide = 1024;
    private const int LongestName = 200;

    private readonly Lock _lock = new();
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
    ];

    /// <summary>Whether the page has changed anything.</summary>
    public bool WasUsed { get; private set; }

    /// <summary>Goes in place of every input.</summary>
    public Frame? Uploaded { get; set; }

    /// <summary>The controls as they stand. Only one of the quality and the air time is in force; the other's last value is kept.</summary>
    public object State =>
        new
        {
            radio.Settings.SnrDb,
            FollowsTrace = radio.Settings.SnrTrace is not null,
            radio.Settings.DopplerHz,
            Quality = QualityOf(traffic.Settings),
            traffic.Settings.AirTimeMs,
            LastQuality = _lastQuality,
            LastAirTimeMs = _lastAirTimeMs,
            HasQuality = SchemeTable.HasQuality(traffic.Settings.Scheme),
            Scheme = SchemeTable.Name(traffic.Settings.Scheme),
            Schemes,
            Uploaded = Uploaded?.Name,
        };

    /// <summary>Takes JSON with any of snr_db, doppler_hz, quality, air_time_ms and scheme. If one is wrong, none is taken.</summary>
    public void Change(Stream json)
    {
        lock (_lock)
        {
            var now = new Values(traffic.Settings, radio.Settings);
            Values next = JsonFile.Read(json, (int)json.Length, "a set of controls", root =>
                root.EnumerateObject().Aggregate(now, Apply)
            );
            next.Sending.Validate();
            next.Channel.Validate(radio.Air.SampleRateHz);
            _lastQuality = QualityOf(now.Sending) ?? _lastQuality;
            _lastAirTimeMs = now.Sending.AirTimeMs ?? _lastAirTimeMs;
            traffic.Settings = next.Sending;
            radio.Settings = next.Channel;
            NoteChange();
        }
    }

    /// <summary>Has this picture sent in place of the inputs, scaled down if it is large.</summary>
    public void Upload(string fileName, Stream file)
    {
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

    private double? QualityOf(SendSettings sending) =>
        SchemeTable.HasQuality(sending.Scheme) ? sending.QualityFor(model)?.Value : null;

    private Values Apply(Values now, JsonProperty control)
    {
        JsonElement value = control.Value;
        return control.Name switch
        {
            "snr_db" => now with { Channel = now.Channel with { SnrDb = value.GetDouble(), SnrTrace = null } },
            "doppler_hz" => now with { Channel = now.Channel with { DopplerHz = value.GetDouble() } },
            "quality" => now with { Sending = now.Sending with { Quality = value.GetDouble(), AirTimeMs = null } },
            "air_time_ms" => now with { Sending = now.Sending with { Quality = null, AirTimeMs = value.GetDouble() } },
            "scheme" when value.GetString() is { } name && Schemes.Contains(name) => now with
            {
                Sending = now.Sending with { Scheme = SchemeTable.ByName[name] },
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
