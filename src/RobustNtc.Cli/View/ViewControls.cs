using System.Text.Json;
using RobustNtc.Codec;
using RobustNtc.Link.Ends;
using RobustNtc.Link.Schemes;
using RobustNtc.Loopback;
using RobustNtc.Radio;
using RobustNtc.Radio.Emulation;
using RobustNtc.Radio.Files;
using RobustNtc.Radio.Pictures;

namespace RobustNtc.Cli.View;

/// <summary>What the page may change of an emulated link.</summary>
/// <param name="note">Takes a line for the report, once.</param>
internal sealed class ViewControls(Transmitter transmitter, EmulatedRadio radio, Action<string> note)
{
    private const int LongestSide = 1024;

    private readonly Lock _lock = new();
    private bool _changed;

    /// <summary>An HEVC baseline needs a program that may be missing, so it is offered only to a run that began with it.</summary>
    public string[] Schemes { get; } =
    [
        .. from pair in SchemeTable.ByName
        where
            pair.Value == transmitter.Settings.Scheme
            || (SchemeTable.UsesModel(pair.Value) && SchemeTable.ModelProblem(pair.Value, transmitter.Model) is null)
        select pair.Key,
    ];

    /// <summary>Whether the page has changed anything.</summary>
    public bool WasUsed => _changed;

    /// <summary>Goes in place of every input.</summary>
    public Frame? Uploaded { get; set; }

    public object State =>
        new
        {
            radio.Settings.SnrDb,
            radio.Settings.DopplerHz,
            Quality = SchemeTable.HasQuality(transmitter.Settings.Scheme)
                ? transmitter.Settings.QualityFor(transmitter.Model)?.Value
                : null,
            transmitter.Settings.AirTimeMs,
            Scheme = SchemeTable.Name(transmitter.Settings.Scheme),
            Schemes,
            Uploaded = Uploaded?.Name,
        };

    /// <summary>Takes JSON with any of snr_db, doppler_hz, quality and scheme. If one is wrong, none is taken.</summary>
    public void Change(Stream json)
    {
        lock (_lock)
        {
            var (sending, channel) = JsonFile.Read(
                json,
                (int)json.Length + 1,
                "a set of controls",
                root => root.EnumerateObject().Aggregate((transmitter.Settings, radio.Settings), Apply)
            );
            sending.Validate();
            channel.Validate(radio.Air.SampleRateHz);
            (transmitter.Settings, radio.Settings) = (sending, channel);
            Changed();
        }
    }

    public void Upload(string fileName, Stream file)
    {
        Picture whole = PictureFile.Decode(file),
            picture = PictureScale.Shrink(whole, LongestSide / (double)Math.Max(whole.Width, whole.Height), 1);

        // The name may become that of a received file.
        string stem = Path.GetFileNameWithoutExtension(
            string.Concat(fileName.Take(200).Select(c => c is '/' or '\\' || char.IsControl(c) ? '_' : c))
        );
        Uploaded = transmitter.Model.SizeProblem(picture.Width, picture.Height) is { } problem
            ? throw new InvalidDataException(problem)
            : new Frame(stem.Length > 0 ? stem : "upload", picture);
        Changed();
    }

    private (SendSettings, ChannelSettings) Apply((SendSettings Sending, ChannelSettings Channel) now, JsonProperty control) =>
        control.Name switch
        {
            "snr_db" => now with { Channel = now.Channel with { SnrDb = control.Value.GetDouble() } },
            "doppler_hz" => now with { Channel = now.Channel with { DopplerHz = control.Value.GetDouble() } },
            "quality" => now with { Sending = now.Sending with { Quality = control.Value.GetDouble(), AirTimeMs = null } },
            "scheme" when control.Value.GetString() is { } name && Schemes.Contains(name) => now with
            {
                Sending = now.Sending with { Scheme = SchemeTable.ByName[name] },
            },
            "scheme" => throw new InvalidDataException($"the scheme must be one of {string.Join(", ", Schemes)}"),
            _ => throw new InvalidDataException("the controls are snr_db, doppler_hz, quality and scheme"),
        };

    private void Changed()
    {
        if (!Interlocked.Exchange(ref _changed, true))
        {
            note("the run was changed from the live view, so the settings in its report do not repeat it");
        }
    }
}
