@echo off
rem Double-click this on Windows to install or upgrade xlmort. Unpack the download first.
setlocal
set status=2
if not exist "%~dp0scripts\install.py" goto packed
rem The launcher may be there without a Python, and "python" may only lead to the Microsoft Store.
set python=py -3
call %python% -c "import pathlib" >nul 2>nul
if not errorlevel 1 goto install
set python=python
call %python% -c "import pathlib" >nul 2>nul
if not errorlevel 1 goto install
echo Found no Python 3. Install it from python.org, and run this again.
goto done
:packed
echo Unpack the whole download first, with Extract All, and run install.bat from there.
goto done
:install
call %python% "%~dp0scripts\install.py" %*
set status=%errorlevel%
:done
pause
exit /b %status%
