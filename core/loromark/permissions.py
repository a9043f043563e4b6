"""Who may read a file: by its mode, or on Windows, which ignores modes, by its access list."""

import os
import stat
import sys
from pathlib import Path

_OTHERS = 0o077

if sys.platform == "win32":
    import ctypes
    import msvcrt
    import re
    from ctypes import byref, c_void_p, wintypes

    _advapi = ctypes.WinDLL("advapi32", use_last_error=True)
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.GetCurrentProcess.restype = _kernel.CreateFileW.restype = c_void_p

    _TOKEN_QUERY, _TOKEN_USER, _SDDL_REVISION, _ACCESS_LIST = 8, 1, 1, 4
    _GENERIC_WRITE, _CREATE_NEW, _ATTRIBUTE_NORMAL = 0x40000000, 1, 0x80
    _BUFFER_BYTES = 1 << 17  # An access list has at most 64 KiB.
    # The system, the administrators, and the owner's rights. Like root, they can read anything.
    _TRUSTED = ("SY", "BA", "OW")
    _GROUPS = {"WD": "Everyone", "BU": "Users", "AU": "Authenticated Users"}

    class _Attributes(ctypes.Structure):
        _fields_ = (("size", wintypes.DWORD), ("descriptor", c_void_p), ("inherit", wintypes.BOOL))

    def create(path: Path, mode: int | None, like: Path | None) -> int:
        """Open a new file for writing, with this mode or else the permissions of `like`."""
        if mode is not None and not mode & _OTHERS:
            access = _own_list()
        # A list that is not protected comes from the folder, and so will the new file's.
        elif like is None or not (access := _list_of(like)).startswith("D:P"):
            return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_BINARY)
        descriptor = _descriptor(access)
        attributes = _Attributes(ctypes.sizeof(_Attributes), descriptor, False)
        handle = _kernel.CreateFileW(
            str(path), _GENERIC_WRITE, 0, byref(attributes), _CREATE_NEW, _ATTRIBUTE_NORMAL, None
        )
        _kernel.LocalFree(descriptor)
        _check(handle != c_void_p(-1).value)
        return msvcrt.open_osfhandle(handle, os.O_WRONLY | os.O_NOINHERIT)

    def other_readers(path: Path) -> str:
        """In words, or empty if there are none."""
        if "NO_ACCESS_CONTROL" in (access := _list_of(path)) or not access:
            return "everyone, as it has no access list"
        return ", ".join(_GROUPS.get(each, each) for each in _strangers(access))

    def closing_command(path: Path) -> list[str]:
        """What a person runs to shut the others out."""
        words = ["icacls", str(path), "/inheritance:r", "/grant:r", f"*{_user()}:F"]
        strangers = [f"*{_numeric(each)}" for each in _strangers(_list_of(path))]
        return [*words, "/remove:g", *strangers] if strangers else words

    def _strangers(access: str) -> list[str]:
        granted = re.findall(r"\(A;[^;]*;[^;]*;[^;]*;[^;]*;([^;)]+)\)", access)
        own = _user()
        return sorted({each for each in granted if each not in _TRUSTED and _numeric(each) != own})

    def _own_list() -> str:
        return f"D:P(A;;FA;;;{_user()})"

    def _user() -> str:
        token, size = wintypes.HANDLE(), wintypes.DWORD()
        process = c_void_p(_kernel.GetCurrentProcess())
        _check(_advapi.OpenProcessToken(process, _TOKEN_QUERY, byref(token)))
        user = ctypes.create_string_buffer(_BUFFER_BYTES)
        try:
            _check(_advapi.GetTokenInformation(token, _TOKEN_USER, user, len(user), byref(size)))
        finally:
            _kernel.CloseHandle(token)
        return _spell(c_void_p.from_buffer(user))

    def _numeric(account: str) -> str:
        """Well-known accounts are listed by two letters."""
        identifier = c_void_p()
        _check(_advapi.ConvertStringSidToSidW(account, byref(identifier)))
        try:
            return _spell(identifier)
        finally:
            _kernel.LocalFree(identifier)

    def _spell(identifier: c_void_p) -> str:
        text = wintypes.LPWSTR()
        _check(_advapi.ConvertSidToStringSidW(identifier, byref(text)))
        return _take(text)

    def _list_of(path: Path) -> str:
        found, size = ctypes.create_string_buffer(_BUFFER_BYTES), wintypes.DWORD()
        _check(_advapi.GetFileSecurityW(str(path), _ACCESS_LIST, found, len(found), byref(size)))
        text = wintypes.LPWSTR()
        convert = _advapi.ConvertSecurityDescriptorToStringSecurityDescriptorW
        _check(convert(found, _SDDL_REVISION, _ACCESS_LIST, byref(text), None))
        return _take(text)

    def _descriptor(access: str) -> c_void_p:
        descriptor = c_void_p()
        convert = _advapi.ConvertStringSecurityDescriptorToSecurityDescriptorW
        _check(convert(access, _SDDL_REVISION, byref(descriptor), None))
        return descriptor

    def _take(text: wintypes.LPWSTR) -> str:
        value = text.value or ""
        _kernel.LocalFree(text)
        return value

    def _check(succeeded: object) -> None:
        if not succeeded:
            raise ctypes.WinError(ctypes.get_last_error())

else:

    def create(path: Path, mode: int | None, like: Path | None) -> int:
        """Open a new file for writing, with this mode or else the permissions of `like`."""
        if mode is None and like is not None:
            mode = like.stat().st_mode & 0o777
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        descriptor = os.open(path, flags, 0o666 if mode is None else mode)
        if mode is not None:
            path.chmod(mode)  # The umask has no say in it.
        return descriptor

    def other_readers(path: Path) -> str:
        """In words, or empty if there are none."""
        mode = stat.S_IMODE(path.stat().st_mode)
        return f"others, with permissions {mode:o}" if mode & _OTHERS else ""

    def closing_command(path: Path) -> list[str]:
        """What a person runs to shut the others out."""
        return ["chmod", "600", str(path)]
